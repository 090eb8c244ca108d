#!/bin/sh
':' //; exec node -- "$0" "$@"
// The line above is for the shell. Without its `--`, Node would take kq's --env-file for its own: it would drain
// a pipe, and obey a NODE_OPTIONS in the file. `env -S` could say the same, but not on Alpine.
require('./load.js').run()
