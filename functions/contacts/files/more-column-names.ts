// More names of columns, and the words that may stand around them. To teach the import another name, add it here.
// The notation is that of column-names.ts. These names are tried when none of the names in that file fits.

/** By what the column holds. The second line of each has Nordic, Central European and Turkish names; the third, other scripts. */
export const MORE_COLUMN_NAMES = {
  firstName: [
    'Given, Given Names, First Names, Forenames, Nombres',
    'Förnamn, Fornavn, Etunimi, Imię, Křestní jméno, Keresztnév, Utónév, Prenume, Adı',
    "Ім'я, Όνομα, 名, 名字, שם פרטי, الاسم الأول",
  ],
  lastName: [
    'Family?, Zuname, Primer apellido, Apellido paterno',
    'Efternamn, Efternavn, Etternavn, Sukunimi, Nazwisko, Příjmení, Priezvisko, Vezetéknév, Nume de familie, Soyadı, Soyad',
    'Фамилия, Прізвище, Επώνυμο, 姓, 姓氏, 苗字, 성, שם משפחה, اسم العائلة',
  ],
  name: ['Namn?, Navn?, Nimi?, Jméno?, Meno?, Név?, Nume?, Ad?, İsim?', 'Имя?, 名前?, 이름?, שם?, الاسم?'],
  fullName: [
    'Formatted Name, Vollständiger Name, Ansprechpartner?',
    'Imię i nazwisko, Celé jméno, Ad Soyad, Adı Soyadı',
    'ФИО, Полное имя, 氏名, 姓名, 성명, שם מלא, الاسم الكامل',
  ],
  middleName: [
    'Middle Name, Middle Names, Middle, Middle Initial, Additional Name, Additional Names, Weitere Vornamen, Zweiter Vorname',
    'Deuxième prénom, Segundo nombre, Secondo nome, Middelste naam, Tussenvoegsel, Segundo nome, Nome do meio',
    'Outros nomes/apelidos, Mellannamn, Mellemnavn, Mellomnavn, Drugie imię, İkinci Ad',
    'Отчество, По батькові, ミドル ネーム, 中间名',
  ],
  prefix: ['Name Prefix, Prefix?, Honorific Prefix, Namenspräfix'],
  // A second surname follows the last name, as a suffix does.
  suffix: [
    'Name Suffix, Suffix, Honorific Suffix, Namenszusatz, Suffixe, Sufijo, Achtervoegsel, Sufixo',
    'Segundo apellido, Apellido materno',
  ],
  nickname: ['Nickname, Spitzname, Surnom, Apodo, Soprannome, Bijnaam'],
  companyName: [
    'Firmenname, Nom de la société, Bedrijfsnaam',
    'Företag, Virksomhed, Yritys, Společnost, Cég, Companie, Şirket',
    'Организация, Компания, Компанія, Εταιρεία, 会社名, 会社, 勤務先, 公司, 单位, 회사, 회사명, חברה, الشركة',
  ],
  email: [
    'Emails, Email Addresses, Email ID, Mailadresse',
    'E-post, E-postadress, E-postadresse, Sähköposti, Sähköpostiosoite, Adres e-mail, E-mailová adresa, E-mail cím, E-posta, E-posta Adresi',
    'Эл. почта, Электронная почта, Адрес эл. почты, Адрес электронной почты, Електронна пошта, メール, メールアドレス',
    '電子メール, 電子メール アドレス, 电子邮件, 电子邮件地址, 邮箱, 电子邮箱, 電子郵件, 이메일, 전자 메일 주소, דוא"ל, البريد الإلكتروني',
  ],
  website: [
    'Websites, Site Internet',
    'Webbsida, Webbplats, Hemsida, Hjemmeside, Strona WWW, Webová stránka, Web Sitesi',
    'Сайт, Веб-сайт, Веб-страница, Web ページ, 网页, 网站, 웹 페이지',
  ],
  phone: [
    'Phones, Phone Numbers, Contact Number?, Direct Phone',
    'Puhelin, Puhelinnumero, Numer telefonu, Telefonní číslo, Telefonszám, Telefonu, Telefon Numarası, Tlf',
    'Телефон, Номер телефона, Τηλέφωνο, 電話, 電話番号, 电话, 电话号码, 전화, 전화번호, טלפון, الهاتف, رقم الهاتف',
  ],
  mobile: [
    'Handynummer, Mobilnummer',
    'Matkapuhelin, Telefon komórkowy, Komórka, Mobilní telefon, Cep Telefonu, Cep Tel',
    'Мобильный, Мобильный телефон, Сотовый телефон, Κινητό, 携帯, 携帯電話, 携帯電話番号, 手机, 手机号, 手機, 移动电话, 行動電話',
    '휴대폰, 휴대전화, נייד, الجوال',
  ],
  address: [
    'Addr, Anschrift',
    'Adress, Gatuadress, Gata, Gade, Osoite, Katuosoite, Ulica, Ulice, Adresa, Utca, Cím, Adresi',
    'Адрес, Адреса, Улица, Διεύθυνση, 住所, 番地, 地址, 街道, 주소, כתובת, العنوان',
  ],
  extension: ['Apartment, Suite, Adresszusatz'],
  city: [
    'Municipality, Wohnort',
    'Stad, Postort, Poststed, By?, Kaupunki, Miasto, Miejscowość, Město, Város, Oraş, Şehir',
    'Город, Місто, Πόλη, 市区町村, 城市, 市/县, 도시, עיר, المدينة',
  ],
  state: ['Province Code, Kanton', 'Län, Województwo, Megye, Judeţ', 'Область, Регион, 都道府県, 省份, 省/市/自治区'],
  zip: [
    'Postnummer, Postnr, Postinumero, Kod pocztowy, PSČ, Irányítószám, Cod poştal, Posta Kodu',
    'Индекс, Почтовый индекс, 郵便番号, 邮政编码, 邮编, 郵遞區號, 우편번호, מיקוד, الرمز البريدي',
  ],
  country: [
    'Country Name, Nazione',
    'Maa, Kraj?, Kraj/Region, Země, Stát?, Ország, Ülke',
    'Страна, Країна, Χώρα, 国, 国/地域, 国家, 国家/地区, 國家, 국가, מדינה, الدولة',
  ],
}

/** More words for each of the LABELS in column-names.ts. Billing and shipping may also stand before a name or a company. */
export const MORE_LABELS = {
  primary: 'Default, Preferred, Основной',
  business:
    'Arbeit, Arbeits, Geschäft, Geschäfts, Büro, travail, du travail, du bureau, professionnel, trabajo, lavoro, trabalho, zakelijk, arbete, arbejde, ' +
    'arbeid, työ, służbowy, praca, zaměstnání, práce, İş, Рабочий, раб., 会社, 勤務先, 商务, 工作, 회사, 직장',
  mailing: 'Postal, Physical',
  home: 'Private, Zuhause, du domicile, personnel, casa, privé, hem, hjem, koti, domowy, dom, domů, Ev, Домашний, дом., 自宅, 住宅, 家庭, 집',
  company: 'Organization, Organisation',
  other: 'Additional, Alt, Sonstige, Другой, その他, 其他, 기타',
  billing: 'Billing, Bill To, Invoice, Rechnungs',
  shipping: 'Shipping, Ship To, Delivery, Liefer',
}

/** Words that only say whose value it is, as in Pipedrive's `Person - Name`. */
export const NEUTRAL_WORDS =
  'Person, Contact, Customer, Client, Lead, Member, Subscriber, Attendee, Your, Kontakt, Kunden'

/** Words that stand for a group of columns, as in `Address City` or `name.first`. */
export const GROUP_WORDS = {
  address: 'Address, Location, Adresse, Anschrift, Dirección, Indirizzo, Adres, Endereço, Адрес, 地址',
  name: 'Name',
}
