// Browsers slow the timers of a hidden tab to one a minute, but not those of a worker.
setInterval(() => postMessage("tick"), 2000);
