import { test } from 'uvu'
import { testCases } from '../support/cases.ts'

testCases('fixtures/cases/verdict.cases')
testCases('fixtures/cases/teams.cases')
testCases('fixtures/cases/refs.cases')

test.run()
