// Reads the fields of a pod, for the standards and the policies that judge it.
import type { Value } from '../../yaml/value/values.ts'
import type { PodSite } from '../pods/pods.ts'
import { Field } from './field.ts'

export interface Pod {
  spec: Field
  annotations: Field
}

/** Whatever is said of its fields is gathered in `spec.flaws`. */
export function podAt(object: Value | undefined, { spec, metadata }: PodSite): Pod {
  const root = Field.of(object)
  return {
    spec: root.at(...spec),
    annotations: metadata ? root.at(...metadata, 'annotations') : Field.of(undefined),
  }
}

/** A value of the wrong type counts as on, so that `"true"` in quotes does not get past a gate. */
export const isOn = (field: Field): boolean => field.isSet && field.value !== false && field.value !== 0

export const within = (fields: Field[], ...path: string[]): Field[] =>
  fields.map((field) => field.at(...path))
export const itemsIn = (fields: Field[], ...path: string[]): Field[] =>
  within(fields, ...path).flatMap((list) => list.items())
export const sourcesOf = (volume: Field): Field[] =>
  volume.entries().filter((entry) => entry.step !== 'name' && entry.isSet)
