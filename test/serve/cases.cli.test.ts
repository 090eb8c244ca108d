import { test } from 'uvu'
import { testCases } from '../support/cases.ts'

testCases('fixtures/cases/serve.cases')

test.run()
