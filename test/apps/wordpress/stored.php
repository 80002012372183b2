<?php
// Prints the post as the database holds it.
require __DIR__ . '/wp-load.php';
header('Content-Type: text/plain');
echo $wpdb->get_var('SELECT post_content FROM wp_posts WHERE ID = 1');
