from relaybench.cli import main

main()
