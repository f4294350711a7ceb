"""Maps, charts, tables and sentences, shared by the app and the reports."""
