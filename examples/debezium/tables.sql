-- The ERP's two tables. Their primary keys are the order number and the line number.
CREATE TABLE sales_order (
    order_no    text PRIMARY KEY,
    state       char(1) NOT NULL,
    customer_no text NOT NULL,
    ship_date   date NOT NULL
);

CREATE TABLE sales_line (
    order_no    text,
    line_no     integer,
    kind        text NOT NULL,
    sku         text,
    qty         numeric(12, 3),
    qty_shipped numeric(12, 3),
    ship_date   date,  -- Only if it differs from the order's.
    PRIMARY KEY (order_no, line_no)
);
