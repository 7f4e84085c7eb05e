package healthcodes

import "cmp"

// stopWords are words in a product's name that do not tell one from another.
const stopWords = "vaccine,vaccines,vaccination,vaccin,vacuna,vacina,vaccino,Impfstoff,vax,and,or,of,for,by,de,the," +
	"mRNA,vector,injection,suspension,dispersion,concentrate,booster,dose,bivalent,original," +
	"Inc,Ltd,AB,GmbH,Biotech,Manufacturing,International,Cilag,Institute,Research,Biologics,intramuscular,Takeda"

// The EU's codes for a type of vaccine.
const (
	typeMRNA    = "1119349007"
	typeAntigen = "1119305005"
	typeAny     = "J07BX03"
)

// products follows section 8.2 of ICAO's guide to VDS-NC and the EU DCC, the
// EU's value sets and the CDC's CVX list.
//
//nolint:misspell // the EU's code for a Brazilian maker
func products() []Product {
	all := []Product{
		{
			ID: "comirnaty", Name: "Comirnaty", Doses: 2,
			EU: "EU/1/20/1528", EUType: typeMRNA, EUMaker: "ORG-100030215", ICD11: "XM8NQ0",
			codes: "208,217,218,300,301,309,310,520", brands: "EU/1/20/1528,XM8NQ0,Comirnaty,BNT162b2,tozinameran,コミナティ,コミナティ筋注",
			makers: "ORG-100030215,PFR", nicknames: "Pfizer,BioNTech,PfizerBioNTech,BioNTechPfizer,ファイザー",
		},
		{
			ID: "comirnaty-infant", Name: "Comirnaty for infants", Doses: 3,
			EU: "EU/1/20/1528", EUType: typeMRNA, EUMaker: "ORG-100030215", ICD11: "XM8NQ0", codes: "219,302,308",
			variantOf: "comirnaty", qualifiers: "infant,infants,toddler,toddlers,3 micrograms,3 microgram,3 mcg,3 µg,3 ug,maroon cap,under 5," +
				"6m-4y,6mo-4y,6mo-4yr,6mo-4yrs,6 months-4 years,6 months to 4 years,6 months through 4 years",
		},
		{
			ID: "spikevax", Name: "Spikevax", Doses: 2,
			EU: "EU/1/20/1507", EUType: typeMRNA, EUMaker: "ORG-100031184", ICD11: "XM3DT5",
			codes: "207,221,227,228,229,230,311,312,519", brands: "EU/1/20/1507,XM3DT5,Spikevax,mRNA-1273,elasomeran,スパイクバックス,スパイクバックス筋注",
			makers: "ORG-100031184,MOD", nicknames: "Moderna,ModernaTX,モデルナ",
		},
		{
			ID: "vaxzevria", Name: "Vaxzevria", Doses: 2,
			EU: "EU/1/21/1529", EUType: typeAny, EUMaker: "ORG-100001699", ICD11: "XM4YL8",
			codes: "210", brands: "EU/1/21/1529,XM4YL8,Vaxzevria,AZD1222,バキスゼブリア,バキスゼブリア筋注",
			makers: "ORG-100001699,Oxford,ASZ", nicknames: "AstraZeneca,ChAdOx1,ChAdOx1-S,アストラゼネカ",
		},
		{
			ID: "covishield", Name: "Covishield", Doses: 2,
			EU: "Covishield", EUType: typeAny, EUMaker: "ORG-100001981", ICD11: "XM97T2",
			brands: "Covishield,XM97T2", makers: "ORG-100001981,Serum Institute of India",
		},
		{
			ID: "janssen", Name: "Janssen", Doses: 1,
			EU: "EU/1/20/1525", EUType: typeAny, EUMaker: "ORG-100001417", ICD11: "XM6QV1",
			codes: "212", brands: "EU/1/20/1525,XM6QV1,Jcovden,Ad26.COV2.S",
			makers: "ORG-100001417,Johnson,JSN", nicknames: "Janssen,Johnson & Johnson,Johnson and Johnson,J&J,J and J,JnJ",
		},
		{
			ID: "nuvaxovid", Name: "Nuvaxovid", Doses: 2,
			EU: "EU/1/21/1618", EUType: typeAntigen, EUMaker: "ORG-100032020", ICD11: "XM9T65",
			codes: "211,313", brands: "EU/1/21/1618,XM9T65,Nuvaxovid,NVX-CoV2373,ヌバキソビッド,ヌバキソビッド筋注",
			makers: "ORG-100032020,NVX", nicknames: "Novavax",
		},
		{
			ID: "covovax", Name: "Covovax", Doses: 2,
			EU: "Covovax", EUType: typeAntigen, EUMaker: "ORG-100001981", ICD11: "XM9T65",
			brands: "Covovax", makers: "ORG-100001981,Serum Institute of India",
		},
		{
			ID: "coronavac", Name: "CoronaVac", Doses: 2, EU: "CoronaVac", EUMaker: "Sinovac-Biotech", ICD11: "XM7HT3",
			codes: "511", brands: "CoronaVac,XM7HT3", makers: "Sinovac-Biotech,Sinovac",
		},
		{
			ID: "bbibp-corv", Name: "BBIBP-CorV", Doses: 2, EU: "BBIBP-CorV", EUMaker: "ORG-100020693", ICD11: "XM8866",
			codes: "510", brands: "BBIBP-CorV,BBIBP,BIBP,Covilo,XM8866",
			makers: "ORG-100020693,ORG-100010771,ORG-100024420,Sinopharm",
		},
		{
			ID: "covaxin", Name: "Covaxin", Doses: 2, EU: "Covaxin", EUMaker: "Bharat-Biotech", ICD11: "XM1G90",
			codes: "502", brands: "Covaxin,BBV152,XM1G90", makers: "Bharat-Biotech,Bharat",
		},
		{
			ID: "sputnik-v", Name: "Sputnik V", Doses: 2, EU: "Sputnik-V", EUMaker: "Gamaleya-Research-Institute", ICD11: "XM5ZJ4",
			codes: "505", brands: "Sputnik-V,Gam-Covid-Vac,XM5ZJ4,Спутник V,Гам-КОВИД-Вак",
			makers: "Gamaleya-Research-Institute,Gamaleya,Sputnik",
		},
		{
			ID: "sputnik-light", Name: "Sputnik Light", Doses: 1, EU: "Sputnik-Light", EUMaker: "Gamaleya-Research-Institute", ICD11: "XM5QM6",
			codes: "504", brands: "Sputnik-Light,XM5QM6,Спутник Лайт", makers: "Gamaleya-Research-Institute,Gamaleya,Sputnik",
		},
		{
			ID: "convidecia", Name: "Convidecia", Doses: 1, EU: "Convidecia", EUMaker: "ORG-100013793", ICD11: "XM1AG7",
			codes: "506", brands: "Convidecia,Ad5-nCoV,XM1AG7", makers: "ORG-100013793,CanSino,CanSinoBIO",
		},

		// These have a name but no length of series: they pass where the code
		// states a total, or once the policy gives them one.
		{ID: "abdala", Name: "Abdala", EU: "Abdala", EUMaker: "CIGB", brands: "Abdala"},
		{ID: "azd2816", Name: "AZD2816", EU: "AZD2816", EUMaker: "ORG-100001699", brands: "AZD2816"},
		{ID: "butantan", Name: "Butantan COVID-19 vaccine", EU: "Covid-19-adsorvida-inativada", EUMaker: "Instituto-Butantan", codes: "Covid-19-adsorvida-inativada,Butantan COVID-19 vaccine"},
		{ID: "corbevax", Name: "Corbevax", codes: "517", brands: "Corbevax"},
		{ID: "covidful", Name: "Covidful", ICD11: "XM0K39", brands: "Covidful,XM0K39"},
		{ID: "covifenz", Name: "Covifenz", EU: "Covifenz", EUMaker: "ORG-100008549", codes: "512", brands: "Covifenz"},
		{ID: "coviran", Name: "COVIran Barakat", ICD11: "XM2YG8", brands: "COVIran,XM2YG8"},
		{ID: "covivac", Name: "CoviVac", EU: "CoviVac", EUMaker: "Chumakov-Federal-Scientific-Center", ICD11: "XM85P5", codes: "503", brands: "CoviVac,XM85P5"},
		{ID: "cvncov", Name: "CVnCoV", EU: "CVnCoV", EUType: typeMRNA, EUMaker: "ORG-100006270", brands: "CVnCoV"},
		{ID: "epivaccorona", Name: "EpiVacCorona", EU: "EpiVacCorona", EUMaker: "Vector-Institute", ICD11: "XM6SZ8", codes: "509", brands: "EpiVacCorona,XM6SZ8"},
		{ID: "epivaccorona-n", Name: "EpiVacCorona-N", EU: "EpiVacCorona-N", EUMaker: "Vector-Institute", ICD11: "XM3SK8", brands: "EpiVacCorona-N,Aurora-CoV,XM3SK8"},
		{ID: "fiocruz", Name: "Fiocruz COVID-19 vaccine", EU: "Covid-19-recombinant", EUMaker: "Fiocruz", ICD11: "XM3CT4", codes: "Covid-19-recombinant,Fiocruz COVID-19 vaccine", brands: "XM3CT4"},
		{ID: "hayat-vax", Name: "Hayat-Vax", EU: "Hayat-Vax", EUMaker: "ORG-100023050", ICD11: "XM9FQ7", brands: "Hayat-Vax,XM9FQ7"},
		{ID: "kconvac", Name: "KCONVAC", codes: "516", brands: "KCONVAC"},
		{ID: "mvc-cov1901", Name: "MVC-COV1901", EU: "MVC-COV1901", EUMaker: "ORG-100033914", ICD11: "XM4EC8", codes: "515", brands: "MVC-COV1901,XM4EC8"},
		{ID: "nvsi-06-08", Name: "NVSI-06-08", EU: "NVSI-06-08", EUMaker: "NVSI", brands: "NVSI-06-08"},
		{ID: "qazvac", Name: "QazVac", ICD11: "XM97N6", codes: "501", brands: "QazVac,QazCovid-in,XM97N6"},
		{ID: "r-covi", Name: "R-COVI", EU: "R-COVI", EUMaker: "ORG-100007893", ICD11: "XM4YL8", brands: "R-COVI"},
		{ID: "razi-cov-pars", Name: "Razi Cov Pars", ICD11: "XM9N08", brands: "Razi Cov Pars,XM9N08"},
		{ID: "sctv01c", Name: "SCTV01C", EU: "SCTV01C", EUMaker: "ORG-100026614", brands: "SCTV01C"},
		{ID: "soberana-02", Name: "Soberana 02", EU: "Soberana-02", EUMaker: "Finlay-Institute", ICD11: "XM3PG0", brands: "Soberana-02,XM3PG0"},
		{ID: "soberana-plus", Name: "Soberana Plus", EU: "Soberana-Plus", EUMaker: "Finlay-Institute", ICD11: "XM0RV9", brands: "Soberana-Plus,XM0RV9"},
		{ID: "spikogen", Name: "SpikoGen", ICD11: "XM9P21", brands: "SpikoGen,XM9P21"},
		{ID: "sputnik-m", Name: "Sputnik M", EU: "Sputnik-M", EUMaker: "Gamaleya-Research-Institute", brands: "Sputnik-M,Gam-Covid-Vac-M"},
		{ID: "valneva", Name: "Valneva", EU: "EU/1/21/1624", EUMaker: "ORG-100036422", codes: "518", brands: "EU/1/21/1624,VLA2001", makers: "ORG-100036422,Valneva"},
		{ID: "vero-cell", Name: "Inactivated SARS-CoV-2 (Vero Cell)", EU: "Inactivated-SARS-CoV-2-Vero-Cell", ICD11: "XM9TQ1", codes: "Inactivated-SARS-CoV-2-Vero-Cell", brands: "XM9TQ1"},
		{ID: "vidprevtyn", Name: "VidPrevtyn Beta", EU: "EU/1/21/1580", EUMaker: "ORG-100000788", codes: "225,226", brands: "EU/1/21/1580,Vidprevtyn"},
		{ID: "wibp-corv", Name: "WIBP-CorV", EU: "WIBP-CorV", EUMaker: "Sinopharm-WIBP", ICD11: "XM1AU2", brands: "WIBP-CorV,WIBP,Sinopharm-WIBP,XM1AU2"},
		{ID: "ys-sc2-010", Name: "YS-SC2-010", EU: "YS-SC2-010", EUMaker: "Yisheng-Biopharma", brands: "YS-SC2-010"},
		{ID: "zifivax", Name: "Zifivax", codes: "507,513", brands: "Zifivax"},
		{ID: "zycov-d", Name: "ZyCoV-D", ICD11: "XM52P3", codes: "514", brands: "ZyCoV-D,XM52P3"},

		// The International Health Regulations ask for one dose of any approved brand.
		{
			ID: "yellow-fever", Name: "Yellow fever vaccine", Disease: YellowFever, Doses: 1, ICD11: "XM0N24",
			codes: "37,183,184", brands: "yellow fever,XM0N24,XM3418,J07BL,J07BL01,Stamaril,YF-Vax",
		},
		{
			ID: "polio", Name: "Polio vaccine", Disease: Polio, Doses: 1, ICD11: "XM0N50",
			codes: "02,10,89,178,179,182", brands: "polio,poliomyelitis,XM0N50,XM5V19,XM0VX8,XM0KZ1,XM79H3,XM1LX9,XM09Q7,J07BF,J07BF01,J07BF02,J07BF03,J07BF04,IPV,OPV,bOPV",
		},
	}
	for i := range all {
		if p := &all[i]; p.Disease == "" {
			p.Disease, p.EUType = COVID19, cmp.Or(p.EUType, typeAny)
		}
	}
	return all
}
