"""Results as files: reports, spreadsheets and GIS layers."""
