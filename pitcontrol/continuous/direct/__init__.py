"""The direct method: the problem transcribed to a nonlinear program, and solved by IPOPT.

`transcriptions` and `nlp` state the program. `cold` solves it whole, and `polish` in a trust region around a start.
"""
