import { test } from 'uvu'
import { testCases } from '../support/cases.ts'

testCases('fixtures/cases/main.cases')
testCases('fixtures/cases/command-line.cases')
testCases('fixtures/cases/edit.cases')
testCases('fixtures/cases/review.cases')
testCases('fixtures/cases/generate.cases')

test.run()
