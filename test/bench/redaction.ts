import { scrub } from '../../middleware/redaction/scrub.ts'
import { scrubText } from '../../middleware/redaction/scrub-text.ts'
import { person } from '../support/api.ts'
import { MARK, TEXTS, WRAPPERS } from '../support/secrets.ts'
import { printTable, ratio } from './tools.ts'

const SMALL = 2 ** 16
const LARGE = 2 ** 20

const everyForm = Object.values(TEXTS)
  .map((write) => write('password', MARK))
  .join('\n')

/** Each is repeated to the size. Those from "Open quotes" on are what would make a careless pattern start over. */
const FORMS = {
  Prose: 'The parcel was left at the door, as agreed. ',
  'JSON without secrets': JSON.stringify(person()),
  'Credentials of each form': everyForm,
  'The same, escaped twice': WRAPPERS['a parameter'](WRAPPERS['a JSON string'](everyForm)),
  'The same, in base64': btoa(everyForm).replaceAll('=', ''),
  'Short base64 words': 'aGVsbG8_d29ybGQ ',
  'Open quotes': '"token":"',
  'Open pairs': '{"value":',
  'Open tags': '<value ',
  'Values in one line': 'value: ',
  'URLs without an end': '//a:b',
  'One name': 'a',
  Backslashes: '\\',
  Spaces: ': \t ',
  'Escaped escapes': '%2525252525',
  'JWT heads': 'eyJ-',
}

/** The best of several runs, which is the one least disturbed. */
function milliseconds(work, runs = 5) {
  const times = Array.from({ length: runs }, () => {
    const startedAt = performance.now()
    work()
    return performance.now() - startedAt
  })
  return Math.min(...times)
}

export function redaction() {
  const rows = Object.entries(FORMS).map(([name, unit]) => {
    // The colon keeps any of them from being passed over as plain words.
    const [small, large] = [SMALL, LARGE].map((size) => `: ${unit.repeat(size / unit.length + 1)}`.slice(0, size))
    const [short, long] = [small, large].map((text) => milliseconds(() => scrubText(text)))
    return { name, short, long, growth: long / short / (LARGE / SMALL), logged: milliseconds(() => scrub(large)) }
  })
  printTable(
    'Redaction',
    ['Text', 'Searching 64 KB, ms', '1 MB, ms', 'Time per byte, 1 MB against 64 KB', '1 MB clipped for a log line, ms'],
    rows.map(({ name, short, long, growth, logged }) => [
      name,
      short.toFixed(2),
      long.toFixed(1),
      ratio(growth),
      logged.toFixed(2),
    ]),
  )
  const body = person()
  const thousand = milliseconds(() => Array.from({ length: 1000 }, () => scrub(body)), 30)
  return [
    ['Redaction time per byte, 1 MB against 64 KB, worst form', Math.max(...rows.map((row) => row.growth)), 3, 1.5],
    ['Redacting 1 MB for a log line, worst form, ms', Math.max(...rows.map((row) => row.logged)), 10],
    ["Redacting a contact's body, µs", thousand, 20],
  ]
}
