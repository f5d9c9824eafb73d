"""The request to stop, which `parallel.catch_signals` sets and long work reads."""

import threading

stop_signal = threading.Event()
