from distrib._cli import main

main()
