// The names that programs give their columns. Add new names to more-column-names.ts, not here: former-identity.ts
// relies on this file holding exactly the names that every version of the import has known.
// Case, accents, spaces and punctuation do not count, nor does a number as in `E-mail 2 Address` or `Street 3`.

/**
 * The known column names for each role: a line of English names, followed by German, French, Spanish, Italian, Dutch
 * and Portuguese ones. A name that ends in `?` is ambiguous. It has lower priority, and is used only if the value looks
 * right.
 */
export const COLUMN_NAMES = {
  firstName: [
    'First Name, First, Given Name, Forename, FName, Christian Name',
    'Vorname, Prénom, Nombre de pila, Voornaam, Primeiro nome, Nome próprio',
  ],
  lastName: [
    'Last Name, Last, Surname, Family Name, LName',
    'Nachname, Familienname, Nom de famille, Apellidos, Apellido, Cognome, Achternaam, Sobrenome, Último nome, Apelido',
  ],
  // Holds first names if the file has a last-name column, last names if it has a first-name column, and otherwise full
  // names.
  name: ['Name?', 'Nom?, Nombre?, Nome?, Naam?'],
  fullName: [
    'Full Name, Contact Name?, Display Name?',
    'Anzeigename?, Nom complet, Nombre completo, Nome completo, Volledige naam',
  ],
  companyName: [
    'Company Name, Company, Organization, Organisation, Organization Name, Organisation Name, Org, Employer',
    'Business Name, Work Company?, Account Name?, Associated Company?',
    'Firma?, Unternehmen?, Société, Entreprise?, Organización, Compañía?, Società, Azienda?, Bedrijf, Empresa?',
  ],
  email: [
    'Email, Email Address, Mail',
    'E-Mail-Adresse, Adresse de messagerie, Adresse e-mail, Courriel, Correo, Correo electrónico',
    'Dirección de correo electrónico, Dirección del correo electrónico, Indirizzo posta elettronica',
    'Indirizzo di posta elettronica, E-mailadres, Endereço de email, Endereço de correio electrónico',
    'Endereço do correio electrónico, Endereço de correio eletrónico',
  ],
  website: [
    'Website, Web, Web Page, URL, Home Page, Web Address, Website URL, WWW',
    'Webseite, Page Web, Site Web, Página web, Sitio web, Sito web, Webpagina, Página da Web, Página na Web',
  ],
  // Faxes and pagers are not phones.
  phone: [
    'Phone, Phone Number, Phone No, Telephone, Telephone Number, Telephone No, Tel, Tel Number, Tel No',
    'Telefon, Telefonnummer, Numéro de téléphone, Teléfono, Telefoon, Telefoonnummer, Telefone, Fone',
  ],
  mobile: [
    'Mobile, Mobile Phone, Mobile Number, Mobile Phone Number, Mobile Phone No, Mobile Telephone, Mobile Tel, Mobile No',
    'Cell, Cell Phone, Cell Number, Cell Phone Number',
    'Mobiltelefon, Mobil, Mobil-Tel.-Nr., Handy, Tél. mobile, Téléphone mobile, Portable, Teléfono móvil, Móvil',
    'Cellulare, Mobiele telefoon, Mobiel, Telefone celular, Celular, Telemóvel',
  ],
  address: [
    'Address, Street, Street Address, Address Line',
    'Straße, Adresse, Rue, Calle, Dirección, Via?, Indirizzo, Straat, Adres, Rua, Endereço, Morada',
  ],
  extension: ['Extended Address'],
  poBox: [
    'PO Box, Address PO Box',
    'Postfach, Boîte postale, Apartado postal, Casella postale, Postbusnummer, Apartado',
  ],
  formatted: ['Formatted, Formatted Address, Full Address'],
  city: [
    'City, Town, Town/City, City/Town, Locality, Suburb?',
    'Ort, Stadt, Ville, Ciudad, Città, Plaats, Woonplaats, Cidade, Localidade',
  ],
  county: ['County'],
  state: [
    'State, Province, Region, State/Province, State or Province, State/Region, State Code?, State/Province Code?',
    'Bundesland, Bundesland/Kanton, Dép/Région, Provincia, Provincia o estado, Provincie, Estado?, Distrito?',
  ],
  zip: [
    'Zip, Zip Code, Postal, Postal Code, Postcode, Zip/Postal Code, Post?',
    'Postleitzahl, PLZ, Code postal, Código postal, CAP?, CEP',
  ],
  country: [
    'Country, Country/Region, Country Code, Country/Region Code',
    'Land, Land/Region, Pays, Pays/Région, País, País o región, País/Região, Paese, Paese/area geografica, Land/regio',
  ],
}

/**
 * Words that stand before or after the name of an email, a website, a phone or a part of an address, as in `Home City`
 * or `Ville (domicile)`. In order of preference.
 */
export const LABELS = {
  primary: 'Primary, Main, Haupt, Primäre, principal, principale, Hoofd',
  business:
    'Business, Work, Office, geschäftlich, dienstlich, bureau, del trabajo, de trabajo, uff., ufficio, Werkadres, werk, ' +
    'op werk, comercial, do endereço comercial, da empresa',
  mailing: 'Mailing',
  home:
    'Home, Personal, privat, domicile, particular, personal, del domicilio, ab., Huisadres, thuis, residencial, ' +
    'do endereço residencial, da residência, de residência',
  company: 'Company, Company Main, Firma, société, principale società, principal da empresa',
  car: 'Car, Auto, voiture, do carro',
  other:
    'Other, Secondary, Alternate, Weitere, Weiterer, Weiteres, Weiteres/r, Weiteres/e, Sekundäre, autre, Otro, Otra, ' +
    'Altro, Altra, Ander adres, Andere, anders, Outro, Outra, do outro endereço',
}

/** Irregular column names, each with the regular name that means the same. */
export const ALIASES = {
  // Yahoo
  Home: 'Home Phone?',
  Work: 'Work Phone?',
  Other: 'Other Phone?',
  // Outlook
  Ufficio: 'Work Phone?',
  Abitazione: 'Home Phone?',
  Particular: 'Home Phone?',
  'Número de centralita de la organización': 'Company Phone',
  'Hoofdtelefoon bedrijf': 'Company Phone',
  'País da Residência/Região': 'Home Country',
}

/**
 * Column names that are ignored if the file also has one of the listed columns, because they then mean something else.
 */
export const NOT_BESIDE = {
  // Mailchimp's guess from the subscriber's IP address.
  Region: 'MEMBER_RATING, OPTIN_TIME, CONFIRM_TIME, GMTOFF, LEID, EUID, CC',
  // A surname in Portugal, a nickname in Brazil.
  Apelido: 'Sobrenome',
}

/** Matches the folded label of a number that is not a phone, as in Google's `Phone 1 - Label` or a vCard's `TYPE`. */
export const NOT_A_PHONE = /fax|pager|beeper|telex|telecopie|radiomessagerie|bipeur|cercapersone|buscapersonas|semafoon/
