"""All drawing. Each function returns a Plotly figure."""
