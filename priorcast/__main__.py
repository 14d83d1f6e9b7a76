from priorcast.cli import main

main()
