@rem `npm start` uses `exec`, so that a signal sent to npm reaches the demo and not a shell. cmd.exe finds this instead.
@%*
