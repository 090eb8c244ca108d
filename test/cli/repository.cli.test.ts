import { test } from 'uvu'
import { testCases } from '../support/cases.ts'

testCases('fixtures/cases/repository.cases')

test.run()
