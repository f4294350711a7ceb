"""One module per question. The app, the command line and the API all call these."""
