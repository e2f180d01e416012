"""Plain records to text, HTML and tables. It knows neither a fit nor the core."""
