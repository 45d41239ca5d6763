"""`d2dsim report`: a folder of results as one HTML file that needs no server and no network."""
