"""One trial or several: a trial in, a result out."""
