<?php
// Installs the site as if it had been set up on the desktop, with one post whose content is the first argument.
(new mysqli('127.0.0.1', 'root', ''))->query('CREATE DATABASE wordpress');
$_SERVER['HTTP_HOST'] = 'localhost:8080';
define('WP_INSTALLING', true);
define('WP_SITEURL', 'http://localhost:8080');
function wp_mail() {}
require __DIR__ . '/wp-load.php';
require ABSPATH . 'wp-admin/includes/upgrade.php';

wp_install('Bakery', 'admin', 'admin@bakery.invalid', false, '', 'password');
update_option('show_avatars', 0);
update_user_meta(1, 'wp_persisted_preferences', ['core/edit-post' => ['welcomeGuide' => false]]);
kses_remove_filters();
wp_update_post(['ID' => 1, 'post_content' => $argv[1]]);
