import { test } from 'uvu'
import { testCases } from '../support/cases.ts'

testCases('fixtures/cases/main.cases')
testCases('fixtures/cases/command-line.cases')

test.run()
