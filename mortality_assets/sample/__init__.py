"""A seeded simulator that writes files in the publishers' layouts, and knows the truth behind them."""
