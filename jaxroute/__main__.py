from jaxroute.cli import main

main()
