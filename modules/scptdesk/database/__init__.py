"""The SQLite file that holds events, alerts, verdicts, health and the waveforms behind them."""
