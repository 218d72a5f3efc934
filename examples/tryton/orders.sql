-- One row for each line of goods on a sale, from Tryton 8.2 on PostgreSQL. policy.toml maps the dates and the states.
-- It leaves out comments, subtotals, services and returns.
WITH deliveries AS (
    -- A stock move names its line as text, and its internal quantity is in the product's own unit.
    SELECT CAST(split_part(origin, ',', 2) AS bigint) AS line_id,
           sum(CASE WHEN state = 'done' THEN internal_quantity ELSE 0 END) AS delivered,
           min(CASE WHEN state <> 'done' THEN planned_date END) AS next_date
    FROM stock_move
    WHERE split_part(origin, ',', 1) = 'sale.line' AND state <> 'cancelled'
    GROUP BY origin
)
SELECT sale.id AS order_id,  -- A draft has no number yet.
       line.id AS line,
       product.code AS item,
       warehouse.code AS location,
       party.code AS customer,
       sale.state AS status,
       deliveries.next_date AS next_delivery,
       sale.shipping_date AS agreed_delivery,
       coalesce(sale.sale_date, CAST(sale.create_date AS date)) AS entered_on,
       -- The forecast is in the product's own unit, and a line may be in another.
       CAST(line.quantity * sold_in.factor / stocked_in.factor AS numeric(18, 6)) AS quantity,
       CAST(coalesce(deliveries.delivered, 0) AS numeric(18, 6)) AS shipped_quantity
FROM sale_sale AS sale
JOIN sale_line AS line ON line.sale = sale.id
JOIN product_product AS product ON product.id = line.product
JOIN product_template AS template ON template.id = product.template
JOIN product_uom AS sold_in ON sold_in.id = line.unit
JOIN product_uom AS stocked_in ON stocked_in.id = template.default_uom
JOIN party_party AS party ON party.id = sale.party
LEFT JOIN stock_location AS warehouse ON warehouse.id = sale.warehouse
LEFT JOIN deliveries ON deliveries.line_id = line.id
WHERE line.type = 'line' AND template.type = 'goods' AND line.quantity > 0
