import { UserError } from '../base/errors.ts'
import { command } from '../cli/args/command.ts'
import { SCRIPTS } from '../cli/args/completion.ts'

export default command({
  meta: { name: 'completion', description: 'Print a completion script for bash, zsh or fish' },
  examples: ['source <(kq completion bash)', 'kq completion fish > ~/.config/fish/completions/kq.fish'],
  args: {
    shell: { type: 'positional', required: false, valueHint: 'bash|zsh|fish', description: 'The shell' },
    // As in k8q.
    code: { type: 'boolean', alias: 'c', hidden: true },
  },
  async run({ shell = '' }, session, loadCommands) {
    const script = SCRIPTS.get(shell)
    if (!script)
      throw new UserError({
        what: 'the shell has to be bash, zsh or fish',
        hint: 'Try: source <(kq completion bash)',
      })
    await session.stdout.write(script(await loadCommands()))
  },
})
