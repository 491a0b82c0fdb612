"""MAP(2) fitting, and the reduction of large MAPs.

Bodrog, Buchholz, Kriege and Telek, "Canonical form based MAP(2) fitting".
"""
