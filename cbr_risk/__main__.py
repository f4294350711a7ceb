from cbr_risk.cli import main

main()
