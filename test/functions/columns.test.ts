import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { csv, one, read } from './read.ts'

const IDA = { firstName: 'Ida', lastName: 'Marsh', email: 'ida@example.com' }
const OLE = { firstName: 'Ole', lastName: 'Brandt', email: 'ole@example.com' }

const WHOLE = {
  ...IDA,
  companyName: 'Mill',
  address: '1 Elm St',
  city: 'Banff',
  state: 'Alberta',
  zip: 'T1L 1A1',
  country: 'CA',
  phone1: '555-0101',
  phone2: '555-0102',
  website: 'mill.example',
}

/** Each program's names for the fields of `WHOLE`, in that order; then names of its other addresses; then decoys. */
const PROGRAMS = {
  Google: [
    'First Name|Last Name|E-mail 1 - Value|Organization Name|Address 1 - Street|Address 1 - City|Address 1 - Region|Address 1 - Postal Code|Address 1 - Country|Phone 1 - Value|Phone 2 - Value|Website 1 - Value',
    [],
    'Phonetic First Name|Nickname|File As|Organization Title|Labels|Relation 1 - Value',
  ],
  Outlook: [
    'First Name|Last Name|E-mail Address|Company|Business Street|Business City|Business State|Business Postal Code|Business Country/Region|Mobile Phone|Business Phone 2|Web Page',
    ['Other Street|Other City|Other State|Other Postal Code|Other Country/Region'],
    "Title|Business Fax|Pager|Assistant's Phone|Manager's Name|Office Location|Company Yomi|E-mail Display Name|Account",
  ],
  'Outlook in German': [
    'Vorname|Nachname|E-Mail 2: Adresse|Firma|Straße geschäftlich|Ort geschäftlich|Region geschäftlich|Postleitzahl geschäftlich|Land/Region geschäftlich|Mobiltelefon|Telefon Firma|Webseite',
    [
      'Straße privat|Ort privat|Bundesland/Kanton privat|Postleitzahl privat|Land/Region privat',
      'Weitere Straße|Weiterer Ort|Weiteres/r Bundesland/Kanton|Weitere Postleitzahl|Weiteres/e Land/Region',
    ],
    'Anrede|Fax geschäftlich|Telefon Assistent|Name Assistent|Position',
  ],
  'Outlook in French': [
    'Prénom|Nom|Adresse de messagerie|Société |Rue (bureau)|Ville (bureau)|Dép/Région (bureau)|Code postal (bureau)|Pays/Région (bureau)|Tél. mobile|Téléphone 2 (domicile)|Page Web',
    ['Rue (autre)|Ville (autre)|Dép/Région (autre)|Code postal (autre)|Pays (autre)'],
    "Titre|Télécopie (bureau)|Téléphone de l'assistant(e)|Nom complet de l'adresse de messagerie",
  ],
  'Outlook in Spanish': [
    'Nombre|Apellidos|Dirección de correo electrónico 2|Organización|Calle del trabajo|Ciudad de trabajo|Provincia o estado de trabajo|Código postal del trabajo|País o región del trabajo|Teléfono del trabajo|Particular|Página web',
    ['Otra calle|Otra ciudad|Otra provincia o estado|Otro código postal|Otro país o región'],
    'Puesto|Otro fax|Nombre del director|Nombre de pantalla de correo electrónico|Compañía Yomi',
  ],
  'Outlook in Italian': [
    'Nome|Cognome|Indirizzo posta elettronica|Società|Via (uff.)|Città (uff.)|Provincia (uff.)|CAP (uff.)|Paese/area geografica (uff.)|Cellulare|Ufficio 2|Pagina Web',
    [
      'Via (ab.)|Città (ab.)|Provincia (ab.)|CAP (ab.)|Paese/area geografica (ab.)',
      'Altra via|Altra città|Altra provincia|Altro CAP|Altro paese/area geografica',
    ],
    'Fax (uff.)|Cercapersone|Telefono assistente|Nome visualizzato posta elettronica',
  ],
  'Outlook in Dutch': [
    'Voornaam|Achternaam|E-mailadres|Bedrijf|Werkadres, straat|Werkadres, plaats|Werkadres, provincie|Werkadres, postcode|Land/regio (werk)|Mobiele telefoon|Telefoon op werk|Webpagina',
    [
      'Huisadres, straat|Huisadres, plaats|Huisadres, provincie|Huisadres, postcode|Land/regio (thuis)',
      'Ander adres, straat|Ander adres, plaats|Ander adres, provincie|Ander adres, postcode|Land/regio (anders)',
    ],
    'Fax op werk|Telefoon assistent|Weergavenaam voor e-mail',
  ],
  'Outlook in Portuguese': [
    'Primeiro nome|Apelido|Endereço de correio electrónico|Empresa|Rua da empresa|Localidade da empresa|Distrito da empresa|Código postal da empresa|País/Região da Empresa|Telemóvel|2º telefone da empresa|Página na Web',
    [
      'Rua da residência|Localidade da residência|Distrito da residência|Código postal da residência|País da Residência/Região',
      'Endereço residencial|Cidade do endereço residencial|Estado|CEP do endereço residencial|País/Região de Residência',
    ],
    'Fax da empresa|Nome do gestor|Telefone do assistente',
  ],
  Thunderbird: [
    'First Name|Last Name|Primary Email|Organization|Work Address|Work City|Work State|Work ZipCode|Work Country|Mobile Number|Work Phone|Web Page 1',
    ['Home Address|Home City|Home State|Home Post Code|Home Country'],
    'Nickname|Screen Name|Fax Number|Pager Number|Custom 1',
  ],
  Yahoo: [
    'First|Last|Alternate Email 1|Company|Work Address|Work City|Work State|Work ZIP|Work Country|Mobile|Home|Personal Website',
    [],
    'Pager|Fax|Primary|Yahoo! Phone|Messenger ID',
  ],
  LinkedIn: ['First Name|Last Name|Email Address|Company||||||||URL', [], 'Position|Connected On'],
  Salesforce: [
    'FIRSTNAME|LASTNAME|EMAIL|Account.Name|MAILINGSTREET|MAILINGCITY|MAILINGSTATE|MAILINGPOSTALCODE|MAILINGCOUNTRY|PHONE|MOBILEPHONE|',
    ['Mailing Street|Mailing City|Mailing State/Province|Mailing Zip/Postal Code|Mailing Country'],
    'Id|Fax|Title|AssistantPhone|HasOptedOutOfEmail',
  ],
  HubSpot: [
    'First Name|Last Name|Email|Associated Company|Street Address|City|State/Region|Postal Code|Country/Region|Phone Number|Mobile Phone Number|Website URL',
    [],
    'Record ID|Contact owner|Primary Associated Company ID|Lead Status|IP City',
  ],
  Mailchimp: ['FNAME|LNAME|Email Address||Address|||||Phone Number||', [], 'OPTIN_TIME|CC|REGION|TAGS'],
}

describe('the columns of', () => {
  for (const [program, [usual, addresses, decoys]] of Object.entries(PROGRAMS)) {
    test(program, async () => {
      const names = usual.split('|')
      for (const header of [names, ...addresses.map((address) => names.toSpliced(4, 5, ...address.split('|')))]) {
        const given = Object.entries(WHOLE).filter((_, index) => header[index])
        const cells = [...decoys.split('|').map(() => '555-0199'), ...given.map(([, value]) => value)]
        const rows = await read(csv([[...decoys.split('|'), ...header.filter(Boolean)], cells]))
        assert.deepEqual([rows, rows.ignored], [[Object.fromEntries(given)], decoys.split('|')])
      }
    })
  }
})

test('a whole name is split, but only where the row has no parts', async () => {
  for (const [cells, firstName, lastName] of [
    [{ Name: 'Ida B. Marsh' }, 'Ida B.', 'Marsh'],
    [{ 'Full Name': 'Marsh, Ida' }, 'Ida', 'Marsh'],
    [{ Naam: 'Jan van der Berg' }, 'Jan', 'van der Berg'],
    [{ Name: 'Al Marsh, Jr.' }, 'Al', 'Marsh, Jr.'],
    [{ Nom: 'Ida' }, 'Ida', undefined],
    [{ Vorname: 'Ida', Name: 'Marsh Berg' }, 'Ida', 'Marsh Berg'],
    [{ Vorname: '', Name: 'Marsh' }, undefined, 'Marsh'],
    [{ Name: 'Ida Marsh', 'First Name': 'Ida' }, 'Ida', 'Marsh'],
    [{ Name: 'Ida Marsh', Surname: 'Marsh' }, 'Ida', 'Marsh'],
    [{ 'Display Name': 'Mum', First: 'Ida', Last: 'Marsh' }, 'Ida', 'Marsh'],
    [{ 'Display Name': IDA.email, First: '', Last: '' }, undefined, undefined],
    [{ 'Primeiro nome': 'Ida', Sobrenome: 'Marsh', Apelido: 'Idinha' }, 'Ida', 'Marsh'],
  ]) {
    const [row] = await one({ ...cells, Email: IDA.email })
    assert.deepEqual([row.firstName, row.lastName, row.email], [firstName, lastName, IDA.email], JSON.stringify(cells))
  }
})

test('a value is read by its label and its look, not by its column alone', async () => {
  for (const [cells, expected] of [
    [{ Phone: '1', 'Phone Type': 'Fax' }, {}],
    [{ 'Phone 1 - Type': 'Télécopie ::: Home', 'Phone 1 - Value': '1 ::: 2' }, { phone1: '2' }],
    [
      { 'E-mail 1 - Value': OLE.email, 'E-mail 2 - Label': '* Work', 'E-mail 2 - Value': IDA.email },
      { email: IDA.email },
    ],
    [{ 'E-mail Address': '/o=Mill/ou=Staff/cn=ida', 'E-mail Type': 'EX' }, {}],
    [{ Email: 'none', 'Email 2': `Ida <${IDA.email}>` }, { email: IDA.email }],
    [{ 'Country Code': '+44', Post: 'Manager', Work: 'Joiner', Home: '555-0101' }, { phone1: '555-0101' }],
    [
      { Country: 'Deutschland', 'Country Code': 'DEU', Mobile: '555-0101', Phone: '555 0101' },
      { country: 'DE', phone1: '555 0101' },
    ],
    [{ State: 'Texas', Province: 'TX' }, { state: 'TX' }],
    [
      { MailingState: 'Ontario', MailingStateCode: 'ON', MailingCountry: 'Canada' },
      { state: 'Ontario', country: 'CA' },
    ],
    [{ 'Home Street 3': 'C', 'Home Street': 'A', 'Home Street 2': 'B' }, { address: 'A\nB\nC' }],
    [{ 'Address 1 - Formatted': 'Erie\nUS', 'Address 1 - City': 'Erie' }, { city: 'Erie' }],
    [{ Company: 'Mill', 'Account Name': 'Mill (old)' }, { companyName: 'Mill' }],
  ]) {
    assert.deepEqual(await one({ First: 'Ida', ...cells }), [{ firstName: 'Ida', ...expected }])
  }
})

test('the report says which column fed which field, and ignores only what lost a value', async () => {
  const rows = await read(
    'Name,First,Last,Mobile,Home Phone,Other Phone,Fax,Notes,Empty,Phone Type\n' +
      'Ida Marsh,Ida,Marsh,1,2,2,,x, ,Voice\nOle Brandt,,,,3,,4',
  )
  assert.deepEqual(rows.columns, {
    firstName: ['Name', 'First'],
    lastName: ['Name', 'Last'],
    phone1: ['Mobile', 'Home Phone'],
    phone2: ['Home Phone'],
  })
  assert.deepEqual(rows.ignored, ['Fax', 'Notes', 'Phone Type'])
  assert.deepEqual((await read('[{"name":{"a":1},"tags":[],"email":"a@example.com","vip":false}]')).ignored, [
    'name.a',
    'vip',
  ])
})

test('`columns` maps any other names, and overrules the table', async () => {
  const cells = {
    Имя: 'Ida Marsh',
    'Adr, 1: a': 'A',
    Flat: 'B',
    'Home City': 'Erie',
    Region: 'EMEA',
    Tel: '1',
    '#': '2',
  }
  const columns = ['ИМЯ:fullName, Adr, 1: a:address,Flat=address', 'region:ignore,#:PHONE']
  const expected = { firstName: 'Ida', lastName: 'Marsh', address: 'A\nB', city: 'Erie', phone1: '2', phone2: '1' }
  assert.deepEqual(await one(cells, { columns }), [expected])
  assert.deepEqual(await read(JSON.stringify([cells]), { columns }), [expected])
  await assert.rejects(one(cells, { columns: ['Flat:floor'] }), /"Flat:floor" maps no column.* one of firstName/)
  await assert.rejects(one(cells, { columns: ['Flt:address'] }), /no column "Flt" to map. It has "Имя"/)
})
