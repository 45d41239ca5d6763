"""`d2dsim timing`: how time grows with the users, which deadline holds, and what waiting buys."""
