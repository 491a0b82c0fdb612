"""The two-phase method of Mészáros and Telek: a PH, a better representation, then D1."""
