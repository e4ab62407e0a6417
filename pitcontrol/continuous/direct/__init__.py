"""Direct transcription, solved by CasADi and IPOPT."""
