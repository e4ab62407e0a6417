"""The rules that block plans obey, one to a file. `rule` says what each gives, and `registry` lists them."""
