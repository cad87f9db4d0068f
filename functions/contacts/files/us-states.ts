import { fold } from '../fold.ts'

const simplify = (name: string): string => fold(name).replace(/^the |[^a-z]/g, '')

const US_STATES =
  'AL Alabama,AK Alaska,AZ Arizona,AR Arkansas,CA California,CO Colorado,CT Connecticut,DE Delaware,FL Florida,' +
  'GA Georgia,HI Hawaii,ID Idaho,IL Illinois,IN Indiana,IA Iowa,KS Kansas,KY Kentucky,LA Louisiana,ME Maine,' +
  'MD Maryland,MA Massachusetts,MI Michigan,MN Minnesota,MS Mississippi,MO Missouri,MT Montana,NE Nebraska,NV Nevada,' +
  'NH New Hampshire,NJ New Jersey,NM New Mexico,NY New York,NC North Carolina,ND North Dakota,OH Ohio,OK Oklahoma,' +
  'OR Oregon,PA Pennsylvania,RI Rhode Island,SC South Carolina,SD South Dakota,TN Tennessee,TX Texas,UT Utah,' +
  'VT Vermont,VA Virginia,WA Washington,WV West Virginia,WI Wisconsin,WY Wyoming,DC District of Columbia,' +
  'DC Washington DC,PR Puerto Rico,GU Guam,AS American Samoa,MP Northern Mariana Islands,VI Virgin Islands,VI US Virgin Islands'

let states: Map<string, string> | undefined

/** The code of a US state that is spelt out, or written as `N.Y.`. Anything else comes back as it is. */
export function usStateCode(state: string): string {
  if (/^[A-Za-z]{2}$/.test(state)) return state
  states ??= new Map(
    US_STATES.split(',').flatMap((entry) =>
      [entry.slice(3), entry.slice(0, 2)].map((name) => [simplify(name), entry.slice(0, 2)] as const),
    ),
  )
  return states.get(simplify(state)) ?? state
}
