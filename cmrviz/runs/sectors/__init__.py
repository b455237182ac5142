"""Any relaxation in a sector. It relaxes an extension of H (see physics/extension.py), and tunes that as it goes."""
