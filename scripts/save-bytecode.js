// Runs kq with the given arguments, and saves the bytecode of all that it ran for bin/load.js.
import { writeFileSync } from 'node:fs'
import loader from '../bin/load.js'

const { script, cache } = loader.run()
process.on('exit', () => writeFileSync(cache, script.createCachedData()))
