SELECT s.number AS order_id, l.position AS line, l.product AS item, s.customer,
       s.delivery AS due, l.quantity, s.state AS status
FROM sale_line l JOIN sale s ON s.id = l.sale
