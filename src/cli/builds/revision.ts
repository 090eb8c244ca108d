// `diff --git`: a revision's files in a folder of their own. The working tree and the index are left alone.
import { existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join, relative, resolve, sep } from 'node:path'
import { UserError } from '../../base/errors.ts'
import { foldersDownTo, pathInside } from '../input/exclusions.ts'
import { produce, ProgramFailed } from '../input/producer.ts'

export interface Checkout {
  /** Where a path of the working tree is in the revision. */
  pathOf: (path: string) => string
  /** Text in which the revision's paths read `REV:PATH`. */
  show: (text: string) => string
}

/** `near` is any path in the repository. */
export async function checkOutRevision(revision: string, near: string): Promise<Checkout> {
  const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'kq-git-')))
  process.once('exit', () => rmSync(scratch, { recursive: true, force: true }))
  const real = (path: string): string =>
    existsSync(path) ? realpathSync(path) : join(real(dirname(path)), relative(dirname(path), path))
  const git = async (dir: string, args: string[], what: string): Promise<string> => {
    const env = { ...process.env, GIT_INDEX_FILE: join(scratch, 'index') }
    const output = await produce('--git', [['git', '-C', dir, ...args]], { quietly: true, env }).catch(
      (error: unknown) => {
        if (!(error instanceof ProgramFailed)) throw error
        throw new UserError({
          where: '--git',
          what,
          hint: error.said.split('\n')[0] || 'In CI, a shallow clone may lack it: fetch it first.',
        })
      },
    )
    return Buffer.concat(output).toString().trim()
  }
  const start = foldersDownTo(real(resolve(near))).findLast((dir) => existsSync(join(dir, '.') + sep)) ?? '.'
  const top = realpathSync(
    await git(start, ['rev-parse', '--show-toplevel'], `${near} is in no Git repository`),
  )
  const tree = await git(
    top,
    ['rev-parse', '--verify', '--quiet', '--end-of-options', `${revision}^{tree}`],
    `there is no revision ${JSON.stringify(revision)}`,
  )
  const files = join(scratch, 'files') + sep
  await git(
    top,
    ['-c', 'core.sparseCheckout=false', '-c', 'core.splitIndex=false', 'read-tree', tree],
    `cannot read ${revision}`,
  )
  await git(top, ['checkout-index', '--all', `--prefix=${files}`], `cannot read ${revision}`)
  // This marks the top, for .kqignore.
  mkdirSync(join(files, '.git'), { recursive: true })
  return {
    pathOf(path) {
      const way = pathInside(top, real(resolve(path)))
      if (way !== undefined) return join(files, way)
      throw new UserError({
        where: path,
        what: `it is outside the repository of ${near}`,
        hint: 'Compare one repository at a time.',
      })
    },
    show: (text) => text.replaceAll(files, `${revision}:`),
  }
}
