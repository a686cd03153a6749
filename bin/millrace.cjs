#!/usr/bin/env node
// A running query holds one of libuv's threads, so with the default four a few slow ones keep the rest waiting.
// The pool is sized at its first use, which loading an ES module already is: hence CommonJS, and the check for
// code that was loaded first. On Windows libuv does not see a change to the environment.
const preloaded = /--(import|require|loader|experimental-loader)|(^| )-r /.test(
  `${process.execArgv.join(' ')} ${process.env.NODE_OPTIONS ?? ''}`,
);
if (!preloaded && process.platform !== 'win32') process.env.UV_THREADPOOL_SIZE ??= '16';

import('../dist/bin/millrace.js');
