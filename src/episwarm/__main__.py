from episwarm.cli import main

main()
