// Trims what a CDK app prints to the parts that its developer needs.

/** The warnings in a successful synth's standard error. */
export function warningsIn(stderr: string): string {
  return (
    stderr
      // Annotations are also in the cloud assembly, and are printed from there.
      .replace(/^WARNING (?:(?!^WARNING )[\s\S])*?\(Annotation\)\n(?: +.*\n?)*/gm, '')
      .replace(/^A copy of this report can be found in.*/m, '')
      // The process id would make the same warning look new after each synth.
      .replace(/^\(node:\d+\) /gm, '')
      .trim()
  )
}

/** A failed synth's output, without the source excerpt and stack frames that point into Node or a package. */
export function failureIn(output: string): string {
  return output
    .replace(/^\S*node_modules\S*:\d+\n.*\n[ \t]*\^*\n/m, '')
    .replace(/^ +at (?:.*node_modules|(?:.*[ (])?node:).*\n?/gm, '')
    .replace(/^Node\.js v[\d.]+$/m, '')
    .trim()
}
