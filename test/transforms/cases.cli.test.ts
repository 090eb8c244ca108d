import { test } from 'uvu'
import { testCases } from '../support/cases.ts'

testCases('fixtures/cases/query.cases')
testCases('fixtures/cases/fix.cases')

test.run()
