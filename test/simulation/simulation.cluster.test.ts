import { clusterSuite } from '../support/cluster.ts'
import { simulate } from './play.ts'

const test = clusterSuite('two releases and kubectl, in trouble')

for (const seed of [1, 2, 3])
  test(`the promises hold through story ${seed}`, ({ plane }) => simulate(plane, seed))

test.run()
