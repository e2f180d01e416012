"""Jensen and Lange's two-part test for trial outcomes truncated by death."""

__all__ = []
