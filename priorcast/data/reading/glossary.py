"""The English for the words of other languages, and for SAP's fields.

Every header and status is put into English first, so that all other lists of words are English. A
word with several meanings, such as "vencimiento", has no place here. Nor has one that is English
too, such as "lager" or "data". A stem such as "bestell" serves for the compounds that have it.
"""

_TIME = """
date: fecha datum dato budat termin tarih tarihi tanggal 日付 日期;
period: periodo periode perioden; day: dia giorno jour; daily: diario;
days: dias tage tagen jours giorni dagen dni hari; week: semana sem woche semaine settimana;
weeks: semanas wochen semaines settimane weken; month: mes monat mois mese maand miesiąc měsíc;
months: meses monate mesi; quarter: trimestre trim quartal;
year: año anio anyo ejercicio jahr année anno jaar rok; weekly: semanal; monthly: mensual mensuales;
hour: hora heure uhrzeit; weekday: wochentag; workdays: arbeitstage werktage werkdagen;
holiday: festivo feriado; start: inicio;
working: hábil hábiles laborable laborables ouvrés lavorativi úteis robocze; end: fin;
until: hasta bis; lead time: plazo délai lieferzeit levertijd; lead time days: plifz
"""
_AMOUNTS = """
quantity: cantidad cantidades cant menge anzahl quantité qte quantità quantidade qtd
aantal antal ilość miktar jumlah 数量; units: unidades uds piezas; demand: demanda;
sales: ventas ventes; sale: venta vente venda verkaufs jual satış;
sold: vendido vendida vendidos vendidas absatz; usage: consumo consumos verbrauch abgang;
issues: salidas; volume: volumen; value: valor wert valeur wartość;
money: importe betrag montant tutar netwr 金額 金额; revenue: ingresos umsatz;
price: precio preis prix prezzo preço prijs cena fiyat fiyatı harga netpr 単価 单价 価格; tax: iva;
cost: coste costo custo coût maliyet; discount: descuento rabatt remise desconto;
margin: margen marge; msrp: uvp; promotion: promoción; forecast: previsión pronóstico prognose;
budget: presupuesto ppto; net: neto netas; weight: peso gewicht poids waga berat; width: breite;
height: höhe; length: länge; sum: suma; average: promedio; cumulative: acumulado acumulada;
previous: anterior; currency: moneda divisa währung waers devise; min: mínimo mínima mindest;
max: máximo höchst maximal; multiple: múltiplo
"""
_THINGS = """
item: artículo artikel articolo towar barang 商品; items: artículos; part: pieza repuesto;
product: producto produkt produit produto prodotto produk ürün; products: productos;
material: matnr; ref: referencia référence; series: serie;
code: código cod clave kod kodu kode codice コード; number: número nummer;
name: nombre nom nome nazwa nama adı 名 名称; title: titel; barcode: barkod;
description: descripción denominación bezeichnung beschreibung désignation libellé
descrizione descrição omschrijving maktx;
category: categoría kategorie catégorie kategorien kategoria kategori; family: familia famille;
type: tipo; class: clase; group: grupo gruppe; product group: warengruppe; pcs: stück adet sztuk 個;
brand: marca marke marque; manufacturer: hersteller; colour: farbe couleur;
size: talla größe grösse; origin: ursprungsland;
unit: unidad unidade unité einheit meins jednostka birim satuan 単位; each: unitario unitaire;
measure: medida; box: caja karton caixa doos koli 箱; boxes: cajas kartons caixas; pack: paquete;
packs: paquetes; conversion: umrechnungs; factor: faktor; lot: lote; site: sitio sede;
store: tienda; plant: planta centro werk werks;
warehouse: almacén bodega depósito entrepôt magazyn gudang 倉庫;
branch: sucursal delegación filiale; channel: canal; region: zona; country: país; city: ciudad;
province: provincia; customer: cliente kunde kunden; note: nota;
notes: notas observaciones comentario comentarios;
supplier: proveedor lieferant lieferanten fournisseur fornitore fornecedor leverancier
lifnr dostawca tedarikçi pemasok; priority: prioridad priorité priorität priorytet;
payment: pago zahlung zahlungsart; card: tarjeta; gender: sexo género geschlecht; age: edad
"""
_EVENTS = """
order: pedido bestell ebeln; orders: pedidos; ordered: pedida pedidas bestellt commandée;
invoice: factura; invoiced: facturada facturadas facturado; document: albarán; line: línea ebelp;
purchase: compra compras einkaufs achat beli alış; posting: buchungs;
movement: movimiento bwa bwart bewegungsart shkzg;
delivery: entrega liefer livraison consegna dostawy; requested: solicitada;
delivery date: leverdatum eindt; delivered: entregada entregadas entregado geliefert gelieferte;
received: recibida recibidas recibido reçue wemng; shipped: despachada enviado enviada;
confirmed: confirmada confirmado; open: abierto abiertos abiertas offen offene; paid: pagado pagada;
pending: pendiente pendientes; closed: cerrado cerrada erledigt; completed: completado completada;
cancelled: cancelado cancelada anulado anulada storniert annulé; rejected: rechazado rechazada;
returned: devuelta devueltas devolución devoluciones; receipts: entrada entradas zugang;
quote: cotización; transfer: traspaso traslado; adjustment: ajuste; transit: tránsito;
stock: existencia existencias bestand bestands lagerbestand giacenza estoque voorraad stok
在庫 在庫数 库存; inventory: inventario; unrestricted: labst; available: disponible verfügbar;
reserved: reservado comprometido reserviert réservé; blocked: bloqueado gesperrt speme;
inspection: insme; quarantine: cuarentena; expired: caducado vencido;
reorder point: meldebestand 発注点; expiry: caducidad validade scadenza péremption mhd;
status: estado statut stato situación; active: activo activa aktiv actif vigente;
inactive: inactivo inactiva inaktiv inactif;
discontinued: descatalogado descatalogada descontinuado discontinuado obsoleto obsoleta auslauf;
new: nuevo nueva novedad neu nouveau nuovo; launch: lanzamiento; event: evento
"""
GLOSSARY = {
    word: english.strip()
    for entry in ";".join((_TIME, _AMOUNTS, _THINGS, _EVENTS)).split(";")
    for english, words in [entry.split(":")]
    for word in words.split()
}
