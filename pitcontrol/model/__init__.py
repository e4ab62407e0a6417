"""Problems, plans, the rules that plans obey, and the two evaluators."""
