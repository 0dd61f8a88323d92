"""Audits of whole papers. `audit` states the claims, and `findings` judges them."""
